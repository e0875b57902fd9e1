import { DataTypes } from 'sequelize'

const TABLE = { freezeTableName: true, underscored: true }

export function defineModels(sequelize) {
  const Author = sequelize.define('author', { name: { type: DataTypes.TEXT, unique: true } }, TABLE)
  const Book = sequelize.define(
    'book',
    { title: { type: DataTypes.TEXT, unique: true }, copies: { type: DataTypes.INTEGER, defaultValue: 3 } },
    TABLE,
  )
  Author.hasMany(Book, { onDelete: 'CASCADE' })
}
