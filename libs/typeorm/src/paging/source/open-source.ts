import type { ObjectLiteral } from 'typeorm';
import { SetupError } from '#core';
import type { ListSource } from '../paginate-options.js';
import { checkInternals, copyBuilder, type Builder } from '../internals/builder-internals.js';
import { isBuilder, mainEntityOf, settingsOf } from '../internals/expression-map.js';

/** What cannot be paged exactly is refused, never approximated. */
export function refusal(builder: Builder, problem: string, fix: string): SetupError {
  const entity = mainEntityOf(builder);
  return new SetupError(entity ? `paginate(${entity.name})` : 'paginate', problem, fix);
}

function checkBuilder(builder: Builder): void {
  const settings = settingsOf(builder);
  const refuse = (problem: string, fix: string): never => {
    throw refusal(builder, problem, fix);
  };
  if (!mainEntityOf(builder)) {
    refuse('the query builder selects from no entity.', 'Start it from an entity, or declare a @ViewEntity.');
  }
  for (const method of ['take', 'skip', 'limit', 'offset'] as const) {
    if (typeof settings[method] === 'number') {
      refuse(`the query builder has ${method}(), which would cut each page and not the list.`, 'Remove it.');
    }
  }
  if (settings.selectDistinctOn.length > 0) {
    refuse('distinctOn() would pick other rows on each page.', 'Move it into a subquery of the condition.');
  }
  if (settings.onLocked === 'skip_locked')
    refuse('skipping locked rows would lose them.', 'Remove setOnLocked().');
  // TypeORM 0.3 has this mode, and writes it as SKIP LOCKED.
  if (String(settings.lockMode) === 'pessimistic_partial_write') {
    refuse('skipping locked rows would lose them.', "Use the lock mode 'pessimistic_write'.");
  }
  if (settings.lockMode === 'optimistic')
    refuse('an optimistic lock is for one entity.', 'Remove setLock().');
}

/** Types do not stop a test's mock of a repository, which cannot run the SQL of a list. */
function checkSource(source: unknown): void {
  const methods = Object(source) as { createQueryBuilder?: unknown };
  if (typeof methods.createQueryBuilder === 'function') return;
  throw new SetupError(
    'paginate',
    'its first argument is not a TypeORM repository or query builder.',
    'For a GuardiaRepository, pass its query(). In a unit test, use a repository on SQLite, or mock your service and return pageOf(items).',
  );
}

/** A builder of our own, so that the caller's never changes. A repository gives what its `find` would. */
export function openSource<Entity extends ObjectLiteral>(
  source: ListSource<Entity>,
  includeDiscarded = false,
): Builder {
  checkSource(source);
  // The joins of eager relations leave out discarded rows unless `withDeleted` comes before them.
  const findOptions = includeDiscarded ? { withDeleted: true } : {};
  const given = isBuilder(source) ? source : source.createQueryBuilder().setFindOptions(findOptions);
  checkInternals(given as Builder);
  const builder = given === source ? copyBuilder(given as Builder) : (given as Builder);
  checkBuilder(builder);
  if (includeDiscarded) builder.withDeleted();
  // A builder takes on the parameters of its common table expressions only when it writes them.
  if (settingsOf(builder).commonTableExpressions.length > 0) builder.getQuery();
  return builder;
}
