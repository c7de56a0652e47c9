export type {
  ListConvention,
  ListInput,
  ListOffer,
  ListParameter,
  ListRequest,
  PageView,
} from './conventions/list-convention.js';
export { ListInputErrors } from './conventions/list-input.errors.js';
export { Exported } from './decorators/exported.decorator.js';
export { Filterable } from './decorators/filterable.decorator.js';
export { ListParams } from './decorators/list-params.decorator.js';
export { Paginated } from './decorators/paginated.decorator.js';
export { Searchable } from './decorators/searchable.decorator.js';
export { Selectable } from './decorators/selectable.decorator.js';
export { Sortable } from './decorators/sortable.decorator.js';
export type {
  CsvOptions,
  ExportedOptions,
  FilterableOptions,
  ListOptions,
  PaginatedOptions,
  SortableOptions,
} from './list-options.js';
export type { FieldType, Filter, FilterOperator, FilterValue, PatternPart } from './query/filter.js';
export { ListQuery } from './query/list-query.js';
export type { Boundary, OrderTerm, PagePosition, Search, TotalMode } from './query/list-query.js';
export type { Page } from './query/page.js';
