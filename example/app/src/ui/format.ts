const currency = new Intl.NumberFormat('en-GB', { style: 'currency', currency: 'EUR' });
const days = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium' });

export const money = (amount: number) => (Number.isFinite(amount) ? currency.format(amount) : '–');
export const whole = (count: number) => count.toLocaleString('en-GB');
export const counted = (count: number, noun: string) => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
export const date = (moment: Date) => days.format(moment);
export const time = (moment: Date) =>
  moment.toDateString() === new Date().toDateString() ? moment.toLocaleTimeString('en-GB') : date(moment);
export const capital = (text: string) => text.charAt(0).toUpperCase() + text.slice(1);
export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));

/** A provisional key, which is negative, is nobody's order number. */
export const orderNumber = (id: number) => (id > 0 ? `#${id}` : 'New');

/** Whether text contains what was typed, whatever the case and the accents. */
export function matching(typed: string): (text: string) => boolean {
  const plain = (text: string) => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  const wanted = plain(typed.trim());
  return (text) => plain(text).includes(wanted);
}

/** A path in words: `shipping.postalCode` is "Shipping postal code". */
export const labelOf = (path: string) =>
  capital(
    path
      .replace(/Id$/, '')
      .replace(/\.|(?=[A-Z])/g, ' ')
      .toLowerCase(),
  );
