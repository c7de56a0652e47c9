import type { EntityMetadata } from 'typeorm';
import type { Column } from '../../dialects/sql-field.js';

export type Relation = EntityMetadata['relations'][number];

/** A step along one foreign key. It names tables and columns, since several relations can map the same ones. */
export interface Hop {
  /** The table that it reaches. */
  readonly to: EntityMetadata;
  /** For a step to a parent: the table that has the foreign key, and its columns. Absent for a step to children. */
  readonly key?: { readonly table: EntityMetadata; readonly columns: readonly Column[] };
}

export const holdsKey = (relation: Relation): boolean => relation.isManyToOne || relation.isOneToOneOwner;

/** A many-to-many relation has two: to the rows of its junction table, and on to their other parent. */
export function hopsOf(relation: Relation): Hop[] {
  const { inverseEntityMetadata: to, entityMetadata, joinColumns } = relation;
  if (holdsKey(relation)) return [{ to, key: { table: entityMetadata, columns: joinColumns } }];
  const owner = relation.isOwning ? relation : (relation.inverseRelation ?? relation);
  const { junctionEntityMetadata: junction } = owner;
  if (!junction) return [{ to }];
  const columns = relation.isOwning ? owner.inverseJoinColumns : owner.joinColumns;
  return [{ to: junction }, { to, key: { table: junction, columns } }];
}

function isSameHop({ to, key }: Hop, other: Hop): boolean {
  if (to.tablePath !== other.to.tablePath || key?.table.tablePath !== other.key?.table.tablePath)
    return false;
  const names = other.key?.columns.map(({ databaseName }) => databaseName);
  return !key || key.columns.some(({ databaseName }) => names?.includes(databaseName));
}

/** Whether both reach the same table of children, or the same parents by the same foreign key. */
export const shareHop = (one: Relation, other: Relation): boolean =>
  hopsOf(one).some((hop) => hopsOf(other).some((each) => isSameHop(hop, each)));
