import { Controller, Param, Post } from '@nestjs/common';
import { Exclude } from 'class-transformer';
import { EventPublisher, Idempotent } from 'nestjs-guardia';

export class Payment {
  readonly entity_type = 'PAYMENT';
  readonly amount = 2n ** 60n;
  @Exclude() readonly card = 'hidden';

  constructor(readonly entity_id: string) {}
}

export function announce(events: EventPublisher, name: string, id: string) {
  return events.publish({ name, entity: new Payment(id), source: `https://api.test/payments/${id}` });
}

@Controller('payments')
export class PaymentsController {
  constructor(private readonly events: EventPublisher) {}

  @Post(':id')
  @Idempotent()
  pay(@Param('id') id: string) {
    announce(this.events, 'created', id);
    announce(this.events, 'settled', id);
  }
}
