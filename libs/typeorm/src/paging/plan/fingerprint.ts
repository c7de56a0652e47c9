import { internals, type Builder } from '../source/builder-internals.js';

const noColumns = (): [] => [];
const asWritten = (sql: string): string => sql;

/**
 * A text that is the same for two builders only if their SQL is. TypeORM writes it, less its two costly steps: listing
 * the selected entities' columns, and turning properties into columns. Both follow from the entities and the selection.
 */
export function fingerprint(builder: Builder): string {
  const { aliases, selects } = builder.expressionMap;
  let text = '';
  for (const alias of aliases) if (alias.hasMetadata) text += `${alias.metadata.name}\0`;
  for (const { selection, aliasName } of selects) text += `${selection}\0${aliasName}\0`;
  const steps = internals(builder);
  const { buildEscapedEntityColumnSelects, replacePropertyNamesForTheWholeQuery } = steps;
  steps.buildEscapedEntityColumnSelects = noColumns;
  steps.replacePropertyNamesForTheWholeQuery = asWritten;
  text += builder.getQuery();
  steps.buildEscapedEntityColumnSelects = buildEscapedEntityColumnSelects;
  steps.replacePropertyNamesForTheWholeQuery = replacePropertyNamesForTheWholeQuery;
  return text;
}
