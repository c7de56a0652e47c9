import type { Type } from '@nestjs/common';
import type { Documented } from '#http';
import { declaredProperties, type DeclaredProperty, type Rule } from './declared-properties.js';
import { ANY_OBJECT, UNKNOWN, type ObjectShape, type Shape } from './shape.js';

const SCALARS: [Shape, ...unknown[]][] = [
  [{ kind: 'text' }, String, BigInt, 'string', 'isString', 'isNumberString'],
  [
    { kind: 'number' },
    Number,
    'number',
    'integer',
    'isNumber',
    'isInt',
    'min',
    'max',
    'isPositive',
    'isNegative',
  ],
  [{ kind: 'boolean' }, Boolean, 'boolean', 'isBoolean'],
  [{ kind: 'date' }, Date, 'isDate', 'isIso8601', 'isDateString'],
];

/** By constructor, by the name of a type in OpenAPI or for `typeof`, and by the name of a class-validator rule. */
const SCALAR_BY_SIGN = new Map(SCALARS.flatMap(([shape, ...signs]) => signs.map((sign) => [sign, shape])));

const isListRule = ({ name = '', each }: Rule): boolean => each || /^(?:isArray$|array[A-Z])/.test(name);

/** The fields of all these classes. */
export function classShape(classes: readonly Type[]): ObjectShape {
  let fields: Map<string, Shape> | undefined;
  const find = (): Map<string, Shape> =>
    new Map(classes.flatMap(declaredProperties).map((property) => [property.key, propertyShape(property)]));
  return { kind: 'object', fields: () => (fields ??= find()) };
}

function typeShape(type: unknown): Shape | undefined {
  if (Array.isArray(type)) return { kind: 'list', item: typeShape(type[0]) ?? UNKNOWN };
  if (type === Array || type === 'array') return { kind: 'list', item: UNKNOWN };
  if (type === 'object') return ANY_OBJECT;
  if (SCALAR_BY_SIGN.has(type) || typeof type !== 'function' || type === Object)
    return SCALAR_BY_SIGN.get(type);
  // Swagger takes `() => Class` too.
  return type.prototype ? classShape([type as Type]) : typeShape((type as () => unknown)());
}

function documentedShape({
  type,
  isArray,
  items,
  additionalProperties: rest,
}: Documented): Shape | undefined {
  if (items) return { kind: 'list', item: documentedShape(items) ?? UNKNOWN };
  const shape = rest
    ? { ...ANY_OBJECT, rest: rest === true ? UNKNOWN : documentedShape(rest) }
    : typeShape(type);
  return isArray && type !== Array ? { kind: 'list', item: shape ?? UNKNOWN } : shape;
}

function ruleShape({ name, constraints = [] }: Rule): Shape | undefined {
  const allowed = { isIn: constraints[0], isEnum: constraints[1], equals: constraints }[name ?? ''];
  if (!Array.isArray(allowed)) return SCALAR_BY_SIGN.get(name);
  const types = new Set(allowed.filter((value) => value !== null).map((value) => typeof value));
  return types.size === 1 ? SCALAR_BY_SIGN.get([...types][0]) : undefined;
}

function transformedShape(transformed: DeclaredProperty['transformed']): Shape | undefined {
  const { type, discriminator: key } = transformed();
  if (key === undefined) return typeShape(type);
  const shapes = new Map<unknown, ObjectShape>();
  const shapeOfClass = (picked: unknown): ObjectShape => {
    if (!shapes.has(picked)) shapes.set(picked, picked ? classShape([picked as Type]) : ANY_OBJECT);
    return shapes.get(picked) as ObjectShape;
  };
  const shapeFor = (text: string): ObjectShape => shapeOfClass(transformed({ [key]: text }).type);
  return { ...shapeOfClass(type), subtypes: { key, shapeFor } };
}

/** The rules come first, since they decide what is accepted. */
function propertyShape({ rules, transformed, documented, emitted }: DeclaredProperty): Shape {
  const anyObject = rules.some(({ name, type }) => name === 'isObject' || type === 'nestedValidation');
  const signs = [
    ...rules.map(ruleShape),
    transformedShape(transformed),
    documentedShape(documented),
    typeShape(emitted),
    anyObject ? ANY_OBJECT : undefined,
  ];
  const inner = signs.map((sign) => (sign?.kind === 'list' ? sign.item : sign));
  const shape = inner.find((sign) => sign && sign !== UNKNOWN) ?? UNKNOWN;
  // `@ValidateNested({ each: true })` is often written on a single object too.
  const listed = rules.some((rule) => isListRule(rule) && rule.type !== 'nestedValidation');
  return listed || signs.some((sign) => sign?.kind === 'list') ? { kind: 'list', item: shape } : shape;
}

/** What a handler's `@Body()` expects. */
export function shapeOf(bodyType: Type | undefined): Shape {
  return typeShape(bodyType) ?? ANY_OBJECT;
}
