export type { FieldType, Filter, FilterValue, PatternPart } from './query/filter.js';
export type { Boundary, ListQuery, OrderTerm, PagePosition, TotalMode } from './query/list-query.js';
export type { Page } from './query/page.js';
