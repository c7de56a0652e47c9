import { table } from '../support/compare.js';

/** A figure against the one that it is compared with. */
export interface Row {
  readonly measure: string;
  readonly unit: 'ms' | 'MB';
  readonly figures: readonly [number, number];
  readonly atMost?: number;
  readonly atLeast?: number;
}

function cells({ measure, unit, figures, atMost, atLeast }: Row): string[] {
  const ratio = figures[0] / figures[1];
  const rounded = (value: number) => (value < 100 ? value.toPrecision(3) : value.toFixed(0));
  const target = atMost ? `at most ${atMost}` : atLeast ? `at least ${atLeast}` : '';
  const met = ratio <= (atMost ?? Infinity) && ratio >= (atLeast ?? 0);
  const times = ratio < 0.1 ? ratio.toPrecision(1) : ratio < 10 ? ratio.toFixed(2) : ratio.toFixed(0);
  return [
    measure,
    `${figures.map(rounded).join(' : ')} ${unit}`,
    times,
    target,
    target && (met ? 'met' : 'missed'),
  ];
}

export function toMarkdown(rows: readonly Row[]): string {
  return table(['Measure', 'Figures', 'Ratio', 'Target', 'Result'], rows.map(cells));
}
