import { GuardiaError, isRecord, SetupError } from '#core';
import { splitAtSpaces } from '../conventions/parameters.js';
import { conditionOf, type FilterField, type FilterFields } from '../filter/filter-field.js';
import { isFieldName, parseFilter } from '../filter/parse-filter.js';
import type { Limits } from '../list-limits.js';
import type { Filter } from '../query/filter.js';
import type { OrderTerm } from '../query/list-query.js';
import { parseOrder } from '../request/order.js';
import type { FieldList, ListDeclaration, SortableDeclaration } from './declarations.js';
import { defineFilterFields } from './define-filter-fields.js';

const DEFAULT_FIELD = 'created_at';
const TEMPORAL = /_(?:at|date)$/;

/** Checks what the decorators and `names` say about a route's fields. */
export class FieldDeclarations {
  private readonly sortable: SortableDeclaration;
  private readonly names: ReadonlyMap<string, string>;
  private readonly filterable: readonly FilterField[];

  constructor(
    private readonly declared: ListDeclaration,
    private readonly limits: Limits,
  ) {
    this.sortable = declared.sortable ?? { fields: [DEFAULT_FIELD] };
    this.names = new Map(Object.entries(declared.options.names ?? {}));
    const { fields } = this.sortable;
    if (!Array.isArray(fields) || fields.length === 0) {
      this.refuse('@Sortable has no fields.', `Pass an array, such as ['${DEFAULT_FIELD}'].`);
    }
    const filterable = declared.filterable?.fields;
    if (declared.filterable && (!isRecord(filterable) || Object.keys(filterable).length === 0)) {
      this.refuse('@Filterable has no fields with types.', "Pass an object, such as { name: 'string' }.");
    }
    this.checkList('@Searchable', declared.searchable);
    const selectable = this.checkList('@Selectable', declared.selectable);
    this.checkNames(new Set([...fields, ...Object.keys(filterable ?? {}), ...selectable]));
    this.filterable = defineFilterFields(declared);
  }

  sortFields(temporalOnly: boolean): Map<string, string> {
    const { fields, fixed } = this.sortable;
    const other = fields.find((field) => !TEMPORAL.test(field) && !TEMPORAL.test(this.wireName(field)));
    if (other && !fixed && (this.sortable.temporalOnly ?? temporalOnly)) {
      const snakeCase = other.replace(/(?<=[a-z\d])[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
      const fix = TEMPORAL.test(snakeCase)
        ? `Write '${snakeCase}', which also finds the property ${other}`
        : 'Remove the field';
      this.refuse(
        `@Sortable allows "${other}", but Guardia's standard orders only by fields that end in _at or _date.`,
        `${fix}, or pass { temporalOnly: false }.`,
      );
    }
    return new Map(fields.map((field) => [this.wireName(field), field]));
  }

  /** With fields under their names in query strings. */
  defaultOrder(): OrderTerm[] {
    const { fields, fixed } = this.sortable;
    const usual = fields.includes(DEFAULT_FIELD) ? DEFAULT_FIELD : fields[0];
    const text = this.sortable.default ?? (fixed ? fields.join() : usual);
    const grammar = { fields, maxFields: this.limits.orderFields, parameter: '', split: splitAtSpaces };
    const order = this.parseDefault('@Sortable', () => parseOrder(String(text), grammar));
    return order.map(({ field, direction }) => ({ field: this.wireName(field), direction }));
  }

  filterFields(): FilterFields {
    return new Map(this.filterable.map((each) => [this.wireName(each.field), each]));
  }

  defaultFilter(): Filter | undefined {
    const text = this.declared.filterable?.default;
    if (text === undefined) return undefined;
    // The allowed operators limit callers, and not the route itself.
    const fields = new Map(
      this.filterable.map((each) => [each.field, { ...conditionOf(each), calendar: each.calendar }]),
    );
    return this.parseDefault('@Filterable', () =>
      parseFilter(text, { fields, limits: this.limits, parameter: '' }),
    );
  }

  /** The data source's names of the selectable fields, by their names in query strings. */
  selectableFields(): Map<string, string> {
    return new Map(this.declared.selectable?.fields.map((field) => [this.wireName(field), field]));
  }

  private checkList(decorator: string, list: FieldList | undefined): readonly string[] {
    if (!list) return [];
    const { fields } = list;
    if (
      Array.isArray(fields) &&
      fields.length > 0 &&
      fields.every((each) => each && typeof each === 'string')
    )
      return fields;
    return this.refuse(`${decorator} has no list of fields.`, "Pass their names, such as ['name'].");
  }

  private checkNames(fields: ReadonlySet<string>): void {
    for (const field of this.names.keys()) {
      if (fields.has(field)) continue;
      const fix = `Use the form { field: 'nameInQueries' } with one of: ${[...fields].join(', ')}.`;
      this.refuse(`\`names\` renames "${field}", which is neither sortable nor filterable.`, fix);
    }
    const taken = new Set<string>();
    for (const field of fields) {
      const name = this.wireName(field);
      if (typeof name !== 'string' || !isFieldName(name)) {
        const fix = 'Use letters, digits and _ . - $ (and not the word NOT), or rename it with `names`.';
        this.refuse(`a query string cannot name the field "${name}".`, fix);
      }
      if (taken.has(name)) this.refuse(`two fields have the name "${name}".`, 'Change one in `names`.');
      taken.add(name);
    }
  }

  private wireName(field: string): string {
    return this.names.get(field) ?? field;
  }

  private parseDefault<T>(decorator: string, parse: () => T): T {
    try {
      return parse();
    } catch (error) {
      if (error instanceof GuardiaError)
        this.refuse(`the \`default\` of ${decorator} is wrong.`, error.message);
      throw error;
    }
  }

  private refuse(problem: string, fix: string): never {
    throw new SetupError(this.declared.place, problem, fix);
  }
}
