/** The parts of an order that decide what it costs. */
export interface Priced {
  readonly items: readonly { readonly quantity: number; readonly unitPrice: number }[];
  readonly discountPercent: number;
  readonly freight: number;
}

const toCents = (amount: number) => Math.round(amount * 100);

/** What an order, or a draft of one, costs. Sums are in whole cents, and the discount is rounded once. */
export function orderTotals({ items, discountPercent, freight }: Priced) {
  const subtotal = items.reduce((sum, line) => sum + line.quantity * toCents(line.unitPrice), 0);
  const discount = Math.round((subtotal * discountPercent) / 100);
  return {
    subtotal: subtotal / 100,
    discount: discount / 100,
    total: (subtotal - discount + toCents(freight)) / 100,
  };
}
