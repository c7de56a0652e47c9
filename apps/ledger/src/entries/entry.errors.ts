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
  BALANCE_OVERFLOW: {
    status: 422,
    message: {
      en: "This entry would take the ledger's balance above 9223372036854775807.",
      es: 'Este asiento dejaría el saldo del libro por encima de 9223372036854775807.',
      'pt-BR': 'Este lançamento deixaria o saldo do livro acima de 9223372036854775807.',
    },
  },
});
