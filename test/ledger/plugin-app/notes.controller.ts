import { Body, Controller, Get, Param, Post } from '@nestjs/common';
import { Enveloped, Idempotent, ListParams, ListQuery, Paginated, type Page } from 'nestjs-guardia';
import { CreateNoteDto, Note } from './note.dto.js';

const NOTE: Note = { entity_id: '1', text: 'Pay the rent', version: 1, updated_at: new Date(0) };

/** It has no decorator of @nestjs/swagger, as is usual with the CLI plugin. */
@Controller('notes')
export class NotesController {
  @Get()
  @Paginated(Note)
  async list(@ListParams() _query: ListQuery): Promise<Page<Note>> {
    return { items: [NOTE], total: 1, hasNext: false, hasPrevious: false, start: ['1'], end: ['1'] };
  }

  @Post()
  @Idempotent()
  @Enveloped(Note)
  create(@Body() body: CreateNoteDto): Note {
    return { ...NOTE, ...body };
  }

  @Get('recent')
  async recent(): Promise<Note[]> {
    return [NOTE];
  }

  @Get(':id')
  async read(@Param('id') _id: string): Promise<Note> {
    return NOTE;
  }
}
