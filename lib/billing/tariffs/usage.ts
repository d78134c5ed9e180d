// What one register counted under one rate, and what that cost.
import type { Range } from '../../core/calendar';
import { multiplyDecimals, ProductSum, scaleInteger } from '../../core/decimal';
import type { NetAmount } from './money';
import { unitPrice, type PriceGap, type PriceSpan } from './price-list';
import type { Rate } from './tariff';

/** A register's rise in a time with one price, in Wh or m³. The span is the part of that time which is known. */
export interface Measurement extends Range {
  value: number;
  isEstimate: boolean;
  beginTotal: number | null;
  endTotal: number | null;
}

export class Usage {
  last: Measurement;
  isEstimate = false;
  private millionths = 0n;
  private readonly products = new ProductSum();
  private gap: PriceGap | undefined;
  private firstPrice: PriceSpan | undefined;
  private isFlat = true;

  constructor(
    readonly register: string,
    readonly rate: Rate | undefined,
    readonly first: Measurement,
  ) {
    this.last = first;
  }

  /** In order of time, beginning with the first. */
  add(span: PriceSpan, measured: Measurement): void {
    const { base, own } = span;
    const millionths = BigInt(Math.round(measured.value * 1e6));
    this.last = measured;
    this.isEstimate ||= measured.isEstimate;
    this.millionths += millionths;
    this.firstPrice ??= span;
    this.isFlat &&= base === this.firstPrice.base && own === this.firstPrice.own;
    if (!this.rate || base === undefined || own === undefined) {
      this.gap ??= unitPrice(span) as PriceGap;
      return;
    }
    this.products.add(base, millionths);
    this.products.add(own, millionths);
  }

  get isFeedIn(): boolean {
    return this.register === 'energyExport';
  }

  /** In Wh or m³. */
  get rise(): string {
    return scaleInteger(this.millionths, -6);
  }

  /** What the price applies to: kWh, or the m³ of a volume that has no `kwhPerM3`. */
  get quantity(): string {
    return this.inPricedUnit(String(this.millionths));
  }

  /** The net price, if only one applied. */
  get price(): string | undefined {
    const price = this.isFlat && this.firstPrice ? unitPrice(this.firstPrice) : undefined;
    return typeof price === 'string' ? price : undefined;
  }

  /** Not rounded; or the first price that is missing. Feed-in bears no VAT. */
  get cost(): NetAmount | PriceGap {
    const vat = this.isFeedIn ? null : (this.rate?.vat ?? null);
    return this.gap ?? { amount: this.inPricedUnit(this.products.total), vat };
  }

  private inPricedUnit(millionths: string): string {
    const factor = this.register === 'volume' ? (this.rate?.kwhPerM3 ?? '1') : '0.001';
    return multiplyDecimals(multiplyDecimals(millionths, '0.000001'), factor);
  }
}
