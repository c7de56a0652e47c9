import { compileExamples } from '../docs/compile-examples.js';
import { parsePage } from '../docs/pages.js';
import { ensureBuilt, SLOW_MS } from '../packaging/project.js';

// An expected error that does not come is an error too.
const PROGRAM = `
import { Filterable, Searchable, Selectable, Sortable, type FieldType, type Filter, type ListQuery } from 'nestjs-guardia';

declare class Owner { name: string; shops: Shop[] }
declare class Shop {
  id: number;
  createdAt: Date;
  owner: Promise<Owner | null>;
  address: { zipCode?: string };
  tags: { name: string }[];
  roles: string[];
  meta: Record<string, unknown>;
  close(): void;
}

Filterable<Shop>({ id: 'number', created_at: 'timestamp', 'tags.name': { type: 'string', operators: ['='] }, roles: ['A'] });
Sortable<Shop>(['createdAt', 'address.zipCode', 'meta.any.key']);
Searchable<Shop>(['owner.name', 'owner.shops.tags.name']);
Selectable<Shop>(['id', 'address', 'owner']);
// @ts-expect-error
Filterable<Shop>({ id: 'number', 'tags.nmae': 'string' });
// @ts-expect-error
Filterable<Shop>({ id: { type: 'number', operators: ['~'] } });
// @ts-expect-error
Sortable<Shop>(['createdAt.getTime']);
// @ts-expect-error
Searchable<Shop>(['owner.nmae']);
// @ts-expect-error
Selectable<Shop>(['close']);

declare const names: string[];
declare const fields: Readonly<Record<string, FieldType>>;
Sortable(names);
Filterable(fields);
Filterable({ anything: 'string' });
Filterable(fields satisfies Parameters<typeof Filterable>[0]);

const filter: Filter = { kind: 'not', operand: { kind: 'null', field: 'id', type: 'number' } };
export const query: ListQuery = { order: [{ field: 'id', direction: 'asc' }], filter, size: 1, position: { kind: 'first' }, total: 'none' };
export function depth(node: Filter): number {
  switch (node.kind) {
    case 'and': case 'or': return 1 + Math.max(...node.operands.map(depth));
    case 'not': return 1 + depth(node.operand);
    case 'null': case 'compare': case 'in': case 'match': return 1;
  }
}
`;

it(
  'the compiler checks the names of fields against a type argument, and takes any without one',
  async () => {
    await ensureBuilt();
    expect(await compileExamples([parsePage('names.md', `\`\`\`ts${PROGRAM}\`\`\`\n`)])).toEqual([]);
  },
  SLOW_MS,
);
