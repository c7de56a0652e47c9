import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';

const text = (description: string): PropertyDecorator => ApiProperty({ type: String, description });
const optionalText = (description: string): PropertyDecorator =>
  ApiPropertyOptional({ type: String, description });

export class GuardiaDebug {
  @text('The X-Grd-Trace-Id of this response.') trace_id!: string;
  @text('The X-Grd-Correlation-Id of this response.') correlation_id!: string;
  @text('The instance that answered.') instance!: string;
  @text('When the request arrived, in Unix milliseconds.') timestamp!: string;
  @text('How long it took, in milliseconds.') duration!: string;
  @text('The heap in use by the process, in bytes.') memory!: string;
  @optionalText('The query, with secrets masked.') query?: string;
  @optionalText('The path parameters, with secrets masked.') params?: string;
  @text('The address of this instance.') internal_ip!: string;
  @text('The address of the connecting proxy or client.') external_ip!: string;
}

export class GuardiaErrorItem {
  @text('ERR, the status, and the kind of error.') code!: string;
  @text('The exact cause, for programs to act on.') reason!: string;
  @text('What a developer should change.') message!: string;
  @optionalText('The invalid input, such as lines.0.amount.') field?: string;
}

export class GuardiaErrors {
  @ApiProperty({ type: [GuardiaErrorItem], minItems: 1, maxItems: 100 }) errors!: GuardiaErrorItem[];
  @ApiPropertyOptional({ type: GuardiaDebug }) debug?: GuardiaDebug;
}
