import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiTags } from '@nestjs/swagger';
import { ApiErrors, defineErrors, NoEnvelope } from 'nestjs-guardia';
import { DataSource } from 'typeorm';
import { Public } from '../auth/public.decorator.js';

const HealthErrors = defineErrors({
  DATABASE_UNAVAILABLE: {
    status: 503,
    message: {
      en: 'This instance cannot reach its database.',
      es: 'Esta instancia no puede acceder a su base de datos.',
      'pt-BR': 'Esta instância não consegue acessar seu banco de dados.',
    },
  },
});

@ApiTags('Health')
@Public()
@Controller('health')
export class HealthController {
  constructor(private readonly dataSource: DataSource) {}

  @Get()
  @NoEnvelope()
  @ApiOperation({ summary: 'Check that this instance reaches its database', security: [] })
  @ApiOkResponse({
    description: 'The instance can serve requests.',
    schema: {
      type: 'object',
      required: ['status'],
      properties: { status: { type: 'string', enum: ['ok'] } },
    },
  })
  @ApiErrors(HealthErrors.DATABASE_UNAVAILABLE)
  async check(): Promise<{ status: 'ok' }> {
    await this.dataSource.query('SELECT 1').catch((cause: unknown) => {
      throw HealthErrors.DATABASE_UNAVAILABLE({ cause, retryAfterSeconds: 1 });
    });
    return { status: 'ok' };
  }
}
