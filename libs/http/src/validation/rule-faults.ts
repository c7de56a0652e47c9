import type { ValidationError } from 'class-validator';
import { MAX_FAULTS, type DeclaredError, type Fault } from '#core';
import { rulesOf } from './dto-rules.js';
import { childPath, phraseFault, problemFault, PROBLEMS } from './problems.js';
import { RULE_PROBLEMS } from './rule-problems.js';

function faultOfRule(error: ValidationError, field: string, name: string, message: string): Fault {
  const rule = rulesOf(error.target?.constructor).find(
    (each) => each.propertyName === error.property && (each.name ?? each.type) === name,
  );
  const context = (error.contexts?.[name] ?? rule?.context) as
    { error?: DeclaredError; values?: Fault['values'] } | undefined;
  if (context?.error?.definition) {
    return { definition: context.error.definition, values: { field, ...context.values }, field };
  }
  const bounds = (rule?.constraints ?? []) as unknown[];
  const problem = RULE_PROBLEMS[name === 'isLength' && bounds[1] === undefined ? 'minLength' : name];
  if (!problem || rule?.message) return phraseFault(field, { en: message });
  if (error.value === undefined) return problemFault(field, PROBLEMS.required);
  if (!rule?.each || name === 'nestedValidation') return problemFault(field, problem, bounds);
  return { ...problemFault(`${field}[]`, problem, bounds), field };
}

/** One fault for each broken rule. A missing property breaks all of its rules, and is reported once. */
export function ruleFaults(
  errors: readonly ValidationError[],
  parent: string,
  faults: Fault[] = [],
): Fault[] {
  for (const error of errors) {
    if (faults.length >= MAX_FAULTS) break;
    const field = error.property === undefined ? parent : childPath(parent, error.property);
    // Decorators apply from the bottom up; reversed, the rules are in the order they are written.
    const broken = Object.entries(error.constraints ?? {}).reverse();
    for (const [name, message] of error.value === undefined ? broken.slice(0, 1) : broken) {
      faults.push(faultOfRule(error, field, name, message));
    }
    ruleFaults(error.children ?? [], field, faults);
  }
  return faults;
}
