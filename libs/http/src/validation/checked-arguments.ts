import type { ArgumentMetadata } from '@nestjs/common';

interface Checked {
  readonly pipe: object;
  readonly argument: ArgumentMetadata;
  readonly input: unknown;
  readonly output: unknown;
}

const IDENTITY = ['type', 'data', 'metatype', 'schema'];

/** The arguments that passed in one request, so that a second pipe does not transform them again. */
export class CheckedArguments {
  private readonly checked: Checked[] = [];

  add(checked: Checked): void {
    this.checked.push(checked);
  }

  /**
   * Nest does not say which argument a pipe is given. The value of an equal argument, or of a retry, is the earlier
   * input, and is checked anew. A value that another pipe has replaced since is not.
   */
  has(pipe: object, argument: ArgumentMetadata, value: unknown): boolean {
    return this.checked.some(
      (each) =>
        IDENTITY.every((key) => Reflect.get(each.argument, key) === Reflect.get(argument, key)) &&
        (Object.is(each.output, value) || (each.pipe !== pipe && !Object.is(each.input, value))),
    );
  }
}
