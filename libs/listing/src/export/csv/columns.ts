import { Logger, type Type } from '@nestjs/common';
import { visibilityOf } from '#core';
import { documentedProperties } from '#http';
import type { CsvOptions } from '../../list-options.js';
import type { ListDefinition } from '../../route/list-definition.js';
import { itemField, type ItemField } from '../../route/sparse-items.js';

export type Item = Readonly<Record<string, unknown>>;

/** The columns of one response. */
export interface Header {
  readonly columns: readonly ItemField[];
  readonly titles: readonly string[];
  /** Only if nobody chose the columns, so that they should hold all of each item. */
  checkItem?(item: Item): void;
}

/** Finds the columns of one route. */
export class CsvColumns {
  private readonly titles: ReadonlyMap<string, string>;
  private hasWarned = false;

  constructor(
    private readonly list: ListDefinition,
    private readonly itemType: Type,
    private readonly options: CsvOptions,
  ) {
    this.titles = new Map(Object.entries(options.titles ?? {}));
  }

  /** `fields` are those of the request. `first` is the first item's JSON, if there is one. */
  header(fields: readonly string[] | undefined, first: Item | undefined): Header {
    const chosen = fields ?? this.options.columns;
    if (chosen) return this.headerOf(chosen.map((field) => itemField(this.list, field)));

    const names = new Set([...this.declaredProperties(), ...Object.keys(first ?? {})]);
    if (names.size === 0 && this.list.selection)
      return this.header([...this.list.selection.fields.values()], first);
    if (names.size === 0) this.warn('has no rows to take its columns from');
    return {
      ...this.headerOf([...names].map((name) => ({ field: name, name, paths: [[name]] }))),
      checkItem: (item) => {
        const missing = Object.keys(item).find((name) => !names.has(name));
        if (missing !== undefined)
          this.warn(`has no column for ${JSON.stringify(missing)}, which its first row lacks`);
      },
    };
  }

  private headerOf(columns: readonly ItemField[]): Header {
    const titleOf = ({ field, name, paths }: ItemField): string =>
      [field, ...paths.map((path) => path.join('.'))]
        .map((key) => this.titles.get(key))
        .find((title) => title !== undefined) ?? name;
    return { columns, titles: columns.map(titleOf) };
  }

  /** Read for each response, since Swagger's plugin can add its properties after startup. */
  private declaredProperties(): string[] {
    const shows = visibilityOf(Object.create(this.itemType.prototype as object) as object);
    return [...documentedProperties(this.itemType)]
      .filter(([property]) => shows?.(property) ?? true)
      .map(([property, { name }]) => name ?? property);
  }

  private warn(problem: string): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    new Logger('GuardiaLists').warn(
      `The CSV of ${this.list.place} ${problem}. Add @ApiProperty() to the properties of ${this.itemType.name}, or set csv.columns.`,
    );
  }
}
