import type { Bind } from '../../dialects/dialect.js';
import type { WriteSql } from '../source/session.js';
import type { Collection } from './collection.js';
import { allOf, oneOf } from './compile-filter.js';

/** A filter whose fields have been found. */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly operands: readonly Condition[] }
  /** Unless `sameChild`, the operand is about any child, and not the one that the conditions beside it speak of. */
  | { readonly kind: 'not'; readonly operand: Condition; readonly sameChild: boolean }
  | { readonly kind: 'alone'; readonly operand: Condition }
  /** `within` leads to the field, outermost first. It is empty for a field with one value. */
  | { readonly kind: 'field'; readonly within: readonly Collection[]; readonly write: WriteSql };

/** The aliases of the subqueries in which a condition is being written. */
type Entered = readonly string[];

/** The collections that the condition can share with those beside it. */
function shared(condition: Condition, entered: Entered): Collection[] {
  if (condition.kind === 'field') return condition.within.filter(({ alias }) => !entered.includes(alias));
  if ('operands' in condition) return condition.operands.flatMap((each) => shared(each, entered));
  return condition.kind === 'not' && condition.sameChild ? shared(condition.operand, entered) : [];
}

/** The collections in which a row must have a child to meet the condition, outermost first. */
function required(condition: Condition, entered: Entered): Collection[] {
  if (condition.kind === 'field') return shared(condition, entered);
  if (!('operands' in condition)) return [];
  const lists = condition.operands.map((each) => required(each, entered));
  if (condition.kind === 'and') return lists.flat();
  return lists[0]?.filter((collection) => lists.every((list) => list.includes(collection))) ?? [];
}

/** The operands that speak of the collection's child, and those that share another child with one of them. */
function groupOf(first: Collection, operands: readonly Condition[], entered: Entered): Set<Condition> {
  const binding = new Set(operands.flatMap((each) => required(each, entered)));
  const sharing = operands.map((operand) => ({ operand, collections: new Set(shared(operand, entered)) }));
  const [group, reached] = [new Set<Condition>(), new Set([first])];
  for (const collection of reached) {
    for (const { operand, collections } of sharing) {
      if (!collections.has(collection)) continue;
      group.add(operand);
      for (const other of collections) if (binding.has(other)) reached.add(other);
    }
  }
  return group;
}

const conjuncts = (condition: Condition): readonly Condition[] =>
  condition.kind === 'and' ? condition.operands.flatMap(conjuncts) : [condition];

/**
 * How many subqueries of a statement the planner may treat as it likes, for example to start from a child's index. Each
 * such subquery makes all the others harder to plan.
 */
const FREE_SUBQUERIES = 3;

function negated(sql: string): string {
  // `NOT` would leave NULL as it is. `EXISTS` is never NULL, and planners know its negation as a kind of join.
  if (sql.startsWith('NOT EXISTS ')) return sql.slice('NOT '.length);
  return sql.startsWith('EXISTS ') ? `NOT ${sql}` : `(${sql}) IS NOT TRUE`;
}

/** Writes the conditions of one statement. */
export class ConditionWriter {
  private subqueries = 0;

  constructor(private readonly bind: Bind) {}

  /** Conditions on one collection that are joined by AND go into one `EXISTS`, and so speak of the same child. */
  write(condition: Condition, entered: Entered = []): string {
    const parts = this.writeAll(conjuncts(condition), entered);
    return parts.length === 1 ? (parts[0] as string) : allOf(parts);
  }

  private writeOne(condition: Condition, entered: Entered): string {
    if (condition.kind === 'field') return condition.write(this.bind);
    if ('operands' in condition) return oneOf(condition.operands.map((each) => this.write(each, entered)));
    if (condition.kind === 'alone') return this.write(condition.operand);
    return negated(this.write(condition.operand, condition.sameChild ? entered : []));
  }

  private writeAll(operands: readonly Condition[], entered: Entered): string[] {
    const [collection] = required({ kind: 'and', operands }, entered);
    if (!collection) return operands.map((each) => this.writeOne(each, entered));
    const sparesPlanner = collection.canBecomeJoin && ++this.subqueries > FREE_SUBQUERIES;
    const group = groupOf(collection, operands, entered);
    const inside = this.writeAll([...group], [...entered, collection.alias]);
    const outside = operands.filter((each) => !group.has(each));
    return [collection.exists(allOf(inside), entered, sparesPlanner), ...this.writeAll(outside, entered)];
  }
}
