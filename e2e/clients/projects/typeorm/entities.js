import { EntitySchema } from 'typeorm'

const id = { type: 'int', primary: true, generated: true }

export const Author = new EntitySchema({
  name: 'author',
  columns: { id, name: { type: 'text', unique: true } },
  relations: { books: { type: 'one-to-many', target: 'book', inverseSide: 'author', cascade: true } },
})

export const Book = new EntitySchema({
  name: 'book',
  // A UUID key makes TypeORM install uuid-ossp as it connects.
  columns: {
    id: { type: 'uuid', primary: true, generated: 'uuid' },
    title: { type: 'text', unique: true },
    copies: { type: 'int', default: 3 },
  },
  relations: {
    author: { type: 'many-to-one', target: 'author', joinColumn: { name: 'author_id' }, onDelete: 'CASCADE' },
  },
})
