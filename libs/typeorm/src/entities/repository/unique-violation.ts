import type { EntityMetadata } from 'typeorm';
import { isRecord } from '#core';

export interface UniqueViolation {
  /** The name of the constraint or index, where it is known. */
  readonly name: string | undefined;
  /** The properties that it covers, without `tenant`. Empty where they are not known. */
  readonly properties: readonly string[];
}

interface Report {
  readonly name?: string;
  readonly columns?: readonly string[];
}

const unqualified = (name: string): string => name.slice(name.lastIndexOf('.') + 1).replaceAll('"', '');

// A server may translate its messages, and they quote the caller's text, so only their fixed parts are read.
function readReport(error: unknown): Report | undefined {
  const cause = isRecord(error) ? error.driverError : undefined;
  if (!isRecord(cause)) return undefined;
  if (cause.code === '23505') {
    const columns = /\((.*?)\)=\(/.exec(String(cause.detail))?.[1]?.split(', ').map(unqualified);
    return { name: String(cause.constraint), columns };
  }
  const message = String(cause.message);
  if (cause.errno === 1062) return { name: unqualified(/'([^']*)'[^']*$/.exec(message)?.[1] ?? '') };
  const [, index, columns] = /UNIQUE constraint failed: (?:index '(.*)'|(.*))/.exec(message) ?? [];
  return (index ?? columns) ? { name: index, columns: columns?.split(', ').map(unqualified) } : undefined;
}

/** What a failed write of `table` collided with; `undefined` for any other failure. */
export function uniqueViolation(error: unknown, table: EntityMetadata): UniqueViolation | undefined {
  const report = readReport(error);
  if (!report) return undefined;
  const reported = table.columns.filter(({ databaseName }) => report.columns?.includes(databaseName));
  const declared = [...table.uniques, ...table.indices.filter((index) => index.isUnique)];
  const constraint =
    declared.find(({ name }) => name === report.name) ??
    declared.find(
      ({ columns }) =>
        reported.length > 0 &&
        columns.length === reported.length &&
        columns.every((each) => reported.includes(each)),
    );
  const properties = (constraint?.columns ?? reported).map(({ propertyPath }) => propertyPath);
  return {
    name: constraint?.name ?? report.name,
    properties: properties.filter((each) => each !== 'tenant'),
  };
}
