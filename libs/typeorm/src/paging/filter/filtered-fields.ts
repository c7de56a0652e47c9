import type { Filter } from '#listing';

const METADATA_PREFIX = '$metadata.';

/** The key that a field named `$metadata.<key>` reads in the entity's `metadata`. */
export function metadataKey(field: string): string | undefined {
  return field.startsWith(METADATA_PREFIX) ? field.slice(METADATA_PREFIX.length) : undefined;
}

export const METADATA_FIELD = 'metadata';

/** The names of the fields that a filter reads, each once and in a fixed order. */
export function filteredFields(filter: Filter | null): string[] {
  const names = new Set<string>();
  const visit = (node: Filter): void => {
    if ('operands' in node) node.operands.forEach(visit);
    else if (node.kind === 'not') visit(node.operand);
    else names.add(metadataKey(node.field) === undefined ? node.field : METADATA_FIELD);
  };
  if (filter) visit(filter);
  return [...names].sort();
}
