import { type ReactNode, useId, useState } from 'react';

export interface Control {
  id: string;
  'aria-invalid': boolean;
  'aria-describedby': string | undefined;
}

export interface FieldProps {
  label: string;
  error?: string | undefined;
  className?: string;
}

/** A label, a control and its error, tied together for screen readers. */
export function Field({
  label,
  error,
  className = '',
  children,
}: FieldProps & { children(control: Control): ReactNode }) {
  const id = useId();
  return (
    <div className={`field ${className}`}>
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-invalid': !!error, 'aria-describedby': error && `${id}-error` })}
      {error && (
        <p id={`${id}-error`} className="error">
          {error}
        </p>
      )}
    </div>
  );
}

type InputProps<T> = FieldProps & { value: T; onChange(value: T): void };

export function TextField({
  value,
  onChange,
  type = 'text',
  ...field
}: InputProps<string> & { type?: string }) {
  return (
    <Field {...field}>
      {(control) => (
        <input {...control} type={type} value={value} onChange={({ target }) => onChange(target.value)} />
      )}
    </Field>
  );
}

/** An empty input is NaN, which a draft can hold and the schema refuses. */
export function NumberField({ value, onChange, step = 1, ...field }: InputProps<number> & { step?: number }) {
  const isEmpty = Number.isNaN(value);
  // Money shows its cents, but not under the fingers of someone typing.
  const [isTyping, setTyping] = useState(false);
  const shown = step < 1 && !isTyping && Number(value.toFixed(2)) === value ? value.toFixed(2) : value;
  return (
    <Field {...field} error={isEmpty ? 'Enter a number' : field.error}>
      {(control) => (
        <input
          {...control}
          type="number"
          step={step}
          value={isEmpty ? '' : shown}
          onChange={({ target }) => {
            setTyping(true);
            onChange(target.valueAsNumber);
          }}
          onBlur={() => setTyping(false)}
        />
      )}
    </Field>
  );
}

type Choices<T> = { choices: readonly (readonly [value: T, label: string, disabled?: boolean])[] };

export function SelectField<T extends string>({
  value,
  onChange,
  choices,
  ...field
}: InputProps<T> & Choices<T>) {
  return (
    <Field {...field}>
      {(control) => (
        <select
          {...control}
          value={value}
          onChange={({ target }) => onChange(choices[target.selectedIndex]?.[0] ?? value)}
        >
          {choices.map(([choice, label, disabled]) => (
            <option key={choice} value={choice} disabled={disabled}>
              {label}
            </option>
          ))}
        </select>
      )}
    </Field>
  );
}
