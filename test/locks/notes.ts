import {
  Body,
  Controller,
  Delete,
  ForbiddenException,
  Get,
  Headers,
  HttpCode,
  Injectable,
  Lock,
  Param,
  Patch,
  Post,
  Unlock,
} from '@nestjs/common';
import { ApiOperation, ApiProperty } from '@nestjs/swagger';
import { Enveloped, Idempotent, Lockable, type GuardiaOptions } from 'nestjs-guardia';
import type { AppSetup, TestApp } from '../support/app.js';

export class Note {
  @ApiProperty() entity_id!: string;
  @ApiProperty() entity_type!: string;
}

/** Every id names a note, and `alias-<id>` names the same one. */
@Injectable()
export class Notes {
  readonly writes: string[] = [];

  find(id: string): Note | null {
    return id === 'unknown' ? null : { entity_type: 'NOTE', entity_id: id.replace('alias-', '') };
  }
}

export const NoteLock = () => Lockable(Notes, (notes, { id }) => notes.find(id));

@Controller('notes')
export class NotesController {
  constructor(private readonly notes: Notes) {}

  @Lock(':id')
  @NoteLock()
  @ApiOperation({ summary: 'Lock a note' })
  lock(@Headers('x-refuse') refuse?: string) {
    if (refuse) throw new ForbiddenException();
  }

  @NoteLock()
  @Unlock(':id')
  unlock(@Headers('x-refuse') refuse?: string) {
    if (refuse) throw new ForbiddenException();
  }

  @Lock(':id/editor')
  @NoteLock()
  @Idempotent()
  @Enveloped(Note)
  open(@Param('id') id: string) {
    return this.notes.find(id);
  }

  @Get(':id')
  get(@Param('id') id: string) {
    return this.notes.find(id);
  }

  @Patch(':id')
  @NoteLock()
  @Idempotent()
  update(@Param('id') id: string, @Body() _body: object) {
    this.notes.writes.push(id);
  }

  @Delete(':id')
  @HttpCode(204)
  @NoteLock()
  discard(@Param('id') id: string) {
    this.notes.writes.push(id);
  }

  @Post(':id/comments')
  comment() {}
}

/** `X-Caller: tenant/id` stands in for authentication. */
export function identify({ headers }: any) {
  const [tenant, id] = headers['x-caller']?.split('/') ?? [];
  return id ? { tenant, id } : undefined;
}

export function notesApp(guardia: GuardiaOptions = {}, controllers: any[] = [NotesController]): AppSetup {
  return { controllers, providers: [Notes], guardia: { identify, ...guardia } };
}

/** Requests of one caller to one instance. */
export function callerOf(app: TestApp, name: string) {
  const send = (method: string) => (path: string) =>
    (app.http as any)[method](`/notes/${path}`).set('X-Caller', name);
  return {
    lock: send('lock'),
    unlock: send('unlock'),
    get: send('get'),
    post: send('post'),
    discard: send('delete'),
    update: (id: string, key: string = crypto.randomUUID()) =>
      send('patch')(id).set('Idempotency-Key', key).send({}),
  };
}
