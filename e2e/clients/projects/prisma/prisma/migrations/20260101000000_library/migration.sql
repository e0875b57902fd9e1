CREATE TABLE "author" ("id" SERIAL PRIMARY KEY, "name" TEXT NOT NULL);

CREATE TABLE "book" (
    "id" SERIAL PRIMARY KEY,
    "title" TEXT NOT NULL,
    "copies" INTEGER NOT NULL DEFAULT 3,
    "author_id" INTEGER NOT NULL REFERENCES "author"("id") ON DELETE CASCADE ON UPDATE CASCADE
);

CREATE UNIQUE INDEX "author_name_key" ON "author"("name");

CREATE UNIQUE INDEX "book_title_key" ON "book"("title");
