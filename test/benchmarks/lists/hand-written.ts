import type { Repository } from 'typeorm';
import type { Entry, Server } from './entries.js';
import { PAGE_SIZE } from './peers.js';

export interface HandQuery {
  readonly cursor?: string;
  readonly label?: string;
  readonly search?: string;
}

export const toCursor = ({ created_at, entity_id }: Entry) =>
  Buffer.from(JSON.stringify([created_at, entity_id])).toString('base64url');

const ROW_COMPARISON = '(entry.created_at, entry.entity_id) > (:at, :id)';

/** MariaDB and MySQL scan for a row comparison, and seek for this. */
const CHAIN_OF_ORS = '(entry.created_at > :at OR (entry.created_at = :at AND entry.entity_id > :id))';

const HAS_LABEL = 'EXISTS (SELECT 1 FROM labels l WHERE l.entry_id = entry.entity_id AND l.name = :label)';

/** The page that one writes by hand. */
export async function handWritten(
  entries: Repository<Entry>,
  server: Server,
  { cursor, label, search }: HandQuery,
) {
  const builder = entries
    .createQueryBuilder('entry')
    .orderBy('entry.created_at')
    .addOrderBy('entry.entity_id')
    .limit(PAGE_SIZE + 1);
  if (cursor) {
    const [at, id] = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    builder.andWhere(server === 'postgres' ? ROW_COMPARISON : CHAIN_OF_ORS, { at: new Date(at), id });
  }
  if (label) builder.andWhere(HAS_LABEL, { label });
  if (search) {
    builder.andWhere(`entry.description ${server === 'postgres' ? 'ILIKE' : 'LIKE'} :text`, {
      text: `%${search}%`,
    });
  }
  const rows = await builder.getMany();
  const data = rows.slice(0, PAGE_SIZE);
  return { data, next: rows.length > PAGE_SIZE ? toCursor(data.at(-1)!) : null };
}
