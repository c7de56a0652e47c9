import type { ArgumentMetadata, PipeTransform, Type } from '@nestjs/common';
import { plainToInstance } from 'class-transformer';
import { validate } from 'class-validator';
import { GuardiaError, isRecord, type Fault } from '#core';
import { requireParsedBody } from '../body/require-parsed-body.js';
import type { Exchange } from '../exchange/exchange.js';
import type { HttpOptions, ValidationOptions } from '../http-options.js';
import { blindSpotFaults } from './blind-spots.js';
import { rulesOf } from './dto-rules.js';
import { fromText, propertiesFromText, tidyQueryValue } from './from-text.js';
import { isValidationPipe } from './own-pipes.js';
import { problemFault, PROBLEMS } from './problems.js';
import { ruleFaults } from './rule-faults.js';
import { unsafeValueFaults } from './unsafe-values.js';
import { currentExchange, recordValidation } from './validations.js';

function refuse(faults: readonly Fault[]): void {
  if (faults.length > 0) throw new GuardiaError(faults);
}

/** Checks `@Body()`, `@Query()` and `@Param()` on the routes that are under the standard. */
export class GuardiaValidationPipe implements PipeTransform {
  private readonly enabled: boolean;
  private readonly unknownProperties: ValidationOptions['unknownProperties'];

  constructor(
    validation: HttpOptions['validation'],
    private readonly globalPipes: () => readonly unknown[],
  ) {
    this.enabled = validation !== false;
    this.unknownProperties =
      (isRecord(validation) && (validation as ValidationOptions).unknownProperties) || 'refuse';
  }

  transform(value: unknown, argument: ArgumentMetadata): unknown {
    const exchange = argument.type === 'custom' ? undefined : currentExchange();
    if (!exchange) return value;
    const isDto = rulesOf(argument.metatype).length > 0 && (argument.type === 'body' || !argument.data);
    if (argument.type === 'body') requireParsedBody(exchange, isDto);
    if (!this.enabled) return value;
    const leftToApp = exchange.plan?.pipes.validates || this.globalPipes().some(isValidationPipe);
    if (isDto && !leftToApp) return recordValidation(exchange, this.toDto(exchange, value, argument));
    try {
      refuse(unsafeValueFaults(value, argument.data));
      const ownPipe = leftToApp || exchange.plan?.pipes.parameters.has(`${argument.type}:${argument.data}`);
      return argument.type === 'body' || !argument.data || ownPipe
        ? value
        : this.toPrimitive(value, argument);
    } catch (error) {
      return recordValidation(exchange, Promise.reject(error as Error));
    }
  }

  private toPrimitive(value: unknown, { type, metatype, data = '' }: ArgumentMetadata): unknown {
    const result = fromText(type === 'query' ? tidyQueryValue(value) : value, metatype);
    const expected =
      ([String, Number, Boolean] as unknown[]).includes(metatype) && metatype?.name.toLowerCase();
    if (!expected || result === undefined || typeof result === expected) return result;
    // A wildcard path parameter is a list on Express.
    if (expected === 'string' && type === 'param') return result;
    const isTooLarge = expected === 'number' && Math.abs(Number(result)) > Number.MAX_SAFE_INTEGER;
    const wrongText = isTooLarge ? PROBLEMS.inexact : PROBLEMS[expected as 'number' | 'boolean'];
    throw new GuardiaError([problemFault(data, typeof result === 'object' ? PROBLEMS.repeated : wrongText)]);
  }

  private async toDto(
    exchange: Exchange,
    value: unknown,
    { type, metatype, data }: ArgumentMetadata,
  ): Promise<object> {
    const dto = metatype as Type<object>;
    const source = value === undefined ? {} : value;
    if (!isRecord(source)) throw new GuardiaError([problemFault(data ?? '', PROBLEMS.object)]);
    refuse(unsafeValueFaults(source, data, exchange.settings.limits.bodyBytes));
    const isText = type !== 'body' || /form/i.test(exchange.header('content-type') ?? '');
    const instance = plainToInstance(
      dto,
      isText ? propertiesFromText(source, dto, type === 'query') : source,
    );
    // A query also holds the parameters of lists, and a path those of other arguments.
    const unknownProperties = type === 'body' ? this.unknownProperties : 'strip';
    const errors = await validate(instance, {
      whitelist: unknownProperties !== 'keep',
      forbidNonWhitelisted: unknownProperties === 'refuse',
    });
    refuse(ruleFaults(errors, data ?? ''));
    refuse(blindSpotFaults(instance, data ?? ''));
    return instance;
  }
}
