/** A number's sign, significant digits and power of ten, however it is spelt. */
export function significand(numeral: string): [sign: string, digits: string, point: number] | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(numeral);
  if (!match) return undefined;
  const [, sign, whole = '', fraction = '', exponent = 0] = match;
  const all = whole + fraction;
  const first = all.search(/[1-9]/);
  if (first === -1) return ['', '0', 1];
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return [sign === '-' ? '-' : '', all.slice(first, end), whole.length - first + Number(exponent)];
}

/** Text that sorts as the number does, however many digits that has. Undefined if `text` is no plain numeral. */
export function sortableNumeral(text: string): string | undefined {
  const parts = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d{1,6})?$/.test(text) && significand(text);
  if (!parts) return undefined;
  const [sign, digits, point] = parts;
  if (digits === '0') return '#0';
  if (sign === '') return `#1${5e6 + point}${digits}`;
  // Negative numbers sort in reverse, so their digits are inverted. The final ~ puts -1 after -1.5.
  return `#-${5e6 - point}${digits.replace(/\d/g, (digit) => String(9 - Number(digit)))}~`;
}
