import { testLibrary } from '../support/library-suite.js'
import { withSequelize } from './recipe.js'

testLibrary(withSequelize, {
  create(sequelize, { name, titles }) {
    const { author, book } = sequelize.models
    const books = titles.map((title) => ({ title }))
    return sequelize.transaction((transaction) => author.create({ name, books }, { include: book, transaction }))
  },
  list: ({ models }) => models.author.findAll({ include: models.book, order: ['name', [models.book, 'title']] }),
  rename: ({ models }, from, to) => models.author.update({ name: to }, { where: { name: from } }),
  remove: ({ models }, name) => models.author.destroy({ where: { name } }),
  lend: (sequelize, title, beforeCommit) =>
    sequelize.transaction(async (transaction) => {
      const book = await sequelize.models.book.findOne({ where: { title }, lock: true, transaction })
      await book.update({ copies: book.copies - 1 }, { transaction })
      await beforeCommit()
      return book.copies
    }),
})
