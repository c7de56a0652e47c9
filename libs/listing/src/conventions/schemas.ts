import type { Schema } from '#http';

export const TOKEN: Schema = { type: 'string', nullable: true };

export const TOTAL: Schema = {
  type: 'integer',
  minimum: 0,
  nullable: true,
  description: 'The size of the whole filtered list; null if the route does not count.',
};

export function wholeNumber(minimum: number): Schema {
  return { type: 'integer', minimum };
}

/** An object that always has all of the properties. */
export function objectOf(properties: Readonly<Record<string, Schema>>): Schema {
  return { type: 'object', required: Object.keys(properties), properties };
}

export function pageOf(item: Schema, pagination: Readonly<Record<string, Schema>>): Schema {
  return objectOf({ data: { type: 'array', items: item }, pagination: objectOf(pagination) });
}
