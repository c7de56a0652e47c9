import { isRecord, isStorableText, MAX_FAULTS, type Fault } from '#core';
import { problemFault, PROBLEMS, type Problem } from './problems.js';

/** class-transformer's time grows with the square of an object's properties. */
const MAX_DTO_PROPERTIES = 2000;
/** class-validator keeps an error for each rule of each object, so a body of `{},{},…` would fill the heap. */
const BYTES_A_DTO_OBJECT = 16;

/** A deep merge of such a property would change every object of the process. */
function reachesPrototype(key: string | number, value: unknown): boolean {
  return (
    key === '__proto__' || (key === 'constructor' && isRecord(value) && Object.hasOwn(value, 'prototype'))
  );
}

/** Finds input that a database or class-transformer would fail on, or would drop in silence. */
export function unsafeValueFaults(root: unknown, name: string | undefined, dtoBytes?: number): Fault[] {
  const faults: Fault[] = [];
  const path: (string | number)[] = name === undefined ? [] : [name];
  const forDto = dtoBytes !== undefined;
  const maxObjects = forDto ? Math.ceil(dtoBytes / BYTES_A_DTO_OBJECT) : Infinity;
  let objects = 0;

  const report = (problem: Problem, ...bounds: number[]): void => {
    if (faults.length < MAX_FAULTS) faults.push(problemFault(path.join('.'), problem, bounds));
  };
  const visitChild = (key: string | number, child: unknown): void => {
    path.push(key);
    if (typeof key === 'string' && !isStorableText(key)) report(PROBLEMS.unstorable);
    else if (reachesPrototype(key, child) || (forDto && key in Object.prototype))
      report(PROBLEMS.reservedName);
    else visit(child);
    path.pop();
  };
  const visit = (value: unknown): void => {
    if (typeof value === 'string' && !isStorableText(value)) report(PROBLEMS.unstorable);
    if (value === Infinity || value === -Infinity) report(PROBLEMS.inexact);
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || ++objects > maxObjects)
      return;
    if (Array.isArray(value)) return value.forEach((item, index) => visitChild(index, item));
    // A multipart plugin's part is no data, and refers back to the body.
    if ('fieldname' in value && 'fields' in value && value.fields === root) return;
    const keys = Object.keys(value);
    if (forDto && keys.length > MAX_DTO_PROPERTIES)
      return report(PROBLEMS.tooManyProperties, MAX_DTO_PROPERTIES);
    for (const key of keys) visitChild(key, (value as Record<string, unknown>)[key]);
  };

  visit(root);
  if (objects > maxObjects) report(PROBLEMS.tooManyObjects, maxObjects);
  return faults;
}
