import { Controller, Get } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiProperty, ApiTags } from '@nestjs/swagger';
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

class Health {
  @ApiProperty({ type: String, enum: ['ok'] })
  readonly status = 'ok';
}

@ApiTags('Health')
@Public()
@Controller('health')
export class HealthController {
  constructor(private readonly dataSource: DataSource) {}

  @Get()
  @NoEnvelope()
  @ApiOperation({ summary: 'Check that this instance reaches its database', security: [] })
  @ApiOkResponse({ type: Health, description: 'The instance can serve requests.' })
  @ApiErrors(HealthErrors.DATABASE_UNAVAILABLE)
  async check(): Promise<Health> {
    await this.dataSource.query('SELECT 1').catch((cause: unknown) => {
      throw HealthErrors.DATABASE_UNAVAILABLE({ cause, retryAfterSeconds: 1 });
    });
    return new Health();
  }
}
