# After "npm pack" at the top of the checkout: DB_PASSWORD=... docker compose up --build
services:
  db:
    build: ../..
    command: [--data, /data, --name, app, --migrations, migrations]
    environment:
      MAYFLY_PASSWORD: ${DB_PASSWORD:?choose a password}
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - data:/data
      - ./migrations:/project/migrations:ro

  # Stands for your application.
  app:
    image: docker.io/library/postgres:18-alpine
    command: [psql, --command, table greetings]
    environment:
      PGHOST: db
      PGUSER: postgres
      PGDATABASE: app
      PGPASSWORD: ${DB_PASSWORD:?choose a password}
    depends_on:
      db:
        condition: service_healthy

volumes:
  data:
