// An application that knows nothing of Mayfly.
import { Injectable, Module } from '@nestjs/common'
import { InjectRepository, TypeOrmModule } from '@nestjs/typeorm'
import { Column, Entity, PrimaryGeneratedColumn, type Repository } from 'typeorm'

@Entity()
export class Note {
  @PrimaryGeneratedColumn() id!: number
  @Column('text') body!: string
}

@Injectable()
export class NotesService {
  @InjectRepository(Note) private readonly notes!: Repository<Note>

  add(body: string): Promise<Note> {
    return this.notes.save({ body })
  }
}

@Module({
  imports: [
    TypeOrmModule.forRoot({ type: 'postgres', url: process.env.DATABASE_URL, entities: [Note], synchronize: true }),
    TypeOrmModule.forFeature([Note]),
  ],
  providers: [NotesService],
})
export class AppModule {}
