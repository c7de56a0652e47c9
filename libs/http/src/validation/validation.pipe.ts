import { Injectable, Optional, type ArgumentMetadata, type PipeTransform, type Type } from '@nestjs/common';
import { requestMediaType } from '../body/content-type.js';
import { currentExchange } from '../exchange/exchange-of.js';
import type { Exchange } from '../exchange/exchange.js';
import type { HttpOptions, ValidationOptions } from '../options/http-options.js';
import { markAsPart } from '../routes/parts.js';
import { planOf } from '../routes/route-plan.js';
import { droppedQueryFaults } from './bracketed-query.js';
import { isNonexistentDay } from './calendar.js';
import { checkPrimitive } from './check-primitive.js';
import { CheckedArguments } from './checked-arguments.js';
import { rulesOf } from './dto-rules.js';
import { checkDto, type DtoSettings } from './dto/check-dto.js';
import { refuse, type Input } from './input.js';
import { argumentKey, isGuardiaPipe, isSchemaPipe, isValidationPipe } from './own-pipes.js';
import { problemFault, PROBLEMS } from './problems.js';
import { requireParsedBody } from './require-parsed-body.js';
import { checkSchema } from './schema/check-schema.js';
import { isStandardSchema } from './schema/standard-schema.js';
import { unsafeValueFaults } from './unsafe-values.js';
import { recordValidation } from './validations.js';

/** What `GuardiaModule` knows, and a pipe that the app made does not. */
interface ModuleValidation {
  readonly option: HttpOptions['validation'];
  /** Those that the app added. */
  readonly globalPipes: () => readonly unknown[];
}

const MODULE_VALIDATION = Symbol.for('nestjs-guardia.module-validation');
const CHECKED = Symbol.for('nestjs-guardia.checked-arguments');
const FORMS = ['application/x-www-form-urlencoded', 'multipart/form-data'];
const DEFAULT_BODY_BYTES = 1024 * 1024;

function dtoOf({ type, metatype, data }: ArgumentMetadata): Type<object> | undefined {
  return rulesOf(metatype).length > 0 && (type === 'body' || !data) ? (metatype as Type<object>) : undefined;
}

function unknownPropertiesOf(...choices: HttpOptions['validation'][]): DtoSettings['unknownProperties'] {
  const chosen = choices.map((each) => (typeof each === 'object' ? each?.unknownProperties : undefined));
  return chosen.find(Boolean) ?? 'refuse';
}

/**
 * Checks `@Body()`, `@Query()` and `@Param()` by their DTO or their Standard Schema. `GuardiaModule` installs it, and
 * `@UsePipes(GuardiaValidationPipe)` brings it to a route that the module leaves alone. Used twice, it acts once.
 */
@Injectable()
export class GuardiaValidationPipe implements PipeTransform {
  /** Set on the pipe that `GuardiaModule` installs. */
  private module: ModuleValidation | undefined = undefined;

  /** `options` default to the module's `validation`. */
  constructor(@Optional() private readonly options?: ValidationOptions) {}

  /**
   * The global pipe, which checks only the routes that are under the standard.
   * @internal
   */
  static installed(
    option: HttpOptions['validation'],
    globalPipes: () => readonly unknown[],
  ): GuardiaValidationPipe {
    const pipe = new GuardiaValidationPipe();
    pipe.module = { option, globalPipes };
    return pipe;
  }

  transform(value: unknown, argument: ArgumentMetadata): unknown {
    if (argument.type === 'custom') return value;
    const exchange = currentExchange();
    if (this.module) {
      exchange?.note(MODULE_VALIDATION, this.module);
      if (!exchange?.route?.standard) return value;
    }
    if (!exchange) return this.check(value, argument, undefined);
    if (argument.type === 'body') requireParsedBody(exchange, dtoOf(argument) !== undefined);
    if (argument.type === 'query') refuse(droppedQueryFaults(exchange));
    return this.standsAside(exchange) ? value : this.checkOnce(value, argument, exchange);
  }

  /** The module's pipe runs first, so it would take the work from one that the app added with other options. */
  private standsAside(exchange: Exchange): boolean {
    if (!this.module) return false;
    const { option, globalPipes } = this.module;
    return option === false || planOf(exchange)?.pipes.hasGuardiaPipe || globalPipes().some(isGuardiaPipe);
  }

  private checkOnce(input: unknown, argument: ArgumentMetadata, exchange: Exchange): unknown {
    const checked = exchange.recall<CheckedArguments>(CHECKED) ?? new CheckedArguments();
    if (checked.has(this, argument, input)) return input;
    exchange.note(CHECKED, checked);
    const passed = (output: unknown): unknown => (
      checked.add({ pipe: this, argument, input, output }),
      output
    );
    try {
      const result = this.check(input, argument, exchange);
      return result instanceof Promise ? recordValidation(exchange, result.then(passed)) : passed(result);
    } catch (error) {
      return recordValidation(exchange, Promise.reject(error as Error));
    }
  }

  private check(value: unknown, argument: ArgumentMetadata, exchange: Exchange | undefined): unknown {
    const { type, data, metatype } = argument;
    const module = exchange?.recall<ModuleValidation>(MODULE_VALIDATION);
    const [own, globals, key] = [
      exchange && planOf(exchange)?.pipes,
      module?.globalPipes() ?? [],
      argumentKey(type, data),
    ];
    const isText = type !== 'body' || (exchange !== undefined && FORMS.includes(requestMediaType(exchange)));
    const input: Input = { value, source: type as Input['source'], path: data ?? '', isText };

    const appChecksDtos = own?.validates || globals.some(isValidationPipe);
    const dto = appChecksDtos ? undefined : dtoOf(argument);
    const toDto = (each: unknown, type: Type<object>): Promise<object> =>
      checkDto({ ...input, value: each }, type, {
        unknownProperties: unknownPropertiesOf(own?.bodyOptions, this.options, module?.option),
        bodyBytes: exchange?.settings.limits.bodyBytes ?? DEFAULT_BODY_BYTES,
      });

    const { schema } = argument as { schema?: unknown };
    if (isStandardSchema(schema) && !own?.schemas.has(key) && !globals.some(isSchemaPipe)) {
      const output = checkSchema(input, schema);
      return dto ? output.then((each) => toDto(each, dto)) : output;
    }
    if (dto) return toDto(value, dto);
    refuse(unsafeValueFaults(value, data));
    if (metatype === Date && isNonexistentDay(value))
      refuse([problemFault(input.path, PROBLEMS.nonexistentDay)]);
    const appConverts = appChecksDtos || schema !== undefined || own?.parameters.has(key);
    return type === 'body' || !data || appConverts ? value : checkPrimitive(input, metatype);
  }
}

markAsPart('pipe', GuardiaValidationPipe);
