import { defineErrors } from 'nestjs-guardia';

export const EntryErrors = defineErrors({
  INSUFFICIENT_FUNDS: {
    status: 402,
    message: {
      en: "This entry would take the ledger's balance below zero.",
      es: 'Este asiento dejaría el saldo del libro por debajo de cero.',
      'pt-BR': 'Este lançamento deixaria o saldo do livro abaixo de zero.',
    },
  },
  ENTRY_NOT_FOUND: {
    status: 404,
    example: { id: 'invoice-1' },
    message: {
      en: 'No entry of this ledger has the entity_id or external_entity_id "{id}".',
      es: 'Ningún asiento de este libro tiene el entity_id o external_entity_id "{id}".',
      'pt-BR': 'Nenhum lançamento deste livro tem o entity_id ou external_entity_id "{id}".',
    },
  },
  BALANCE_OVERFLOW: {
    status: 422,
    message: {
      en: "This entry would take the ledger's balance above 9223372036854775807.",
      es: 'Este asiento dejaría el saldo del libro por encima de 9223372036854775807.',
      'pt-BR': 'Este lançamento deixaria o saldo do livro acima de 9223372036854775807.',
    },
  },
});
