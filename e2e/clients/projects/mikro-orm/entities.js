import { defineEntity, p } from '@mikro-orm/postgresql'

export const Author = defineEntity({
  name: 'Author',
  properties: {
    id: p.integer().primary(),
    name: p.text().unique(),
    books: () => p.oneToMany(Book).mappedBy('author'),
  },
})

export const Book = defineEntity({
  name: 'Book',
  properties: {
    id: p.integer().primary(),
    title: p.text().unique(),
    copies: p.integer().default(3),
    author: () => p.manyToOne(Author).deleteRule('cascade'),
  },
})
