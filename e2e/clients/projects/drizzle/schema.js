import { relations } from 'drizzle-orm'
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core'

export const author = pgTable('author', {
  id: serial().primaryKey(),
  name: text().notNull().unique(),
})

export const book = pgTable('book', {
  id: serial().primaryKey(),
  title: text().notNull().unique(),
  copies: integer().notNull().default(3),
  authorId: integer('author_id')
    .notNull()
    .references(() => author.id, { onDelete: 'cascade' }),
})

export const authorRelations = relations(author, ({ many }) => ({ books: many(book) }))

export const bookRelations = relations(book, ({ one }) => ({
  author: one(author, { fields: [book.authorId], references: [author.id] }),
}))
