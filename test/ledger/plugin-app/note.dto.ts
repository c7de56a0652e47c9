import { MinLength } from 'class-validator';

export class CreateNoteDto {
  @MinLength(3)
  text!: string;
}

export class Note {
  entity_id!: string;
  text!: string;
  version!: number;
  updated_at!: Date;
}
