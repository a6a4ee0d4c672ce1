import { type KeyboardEvent, useState } from 'react';
import { Field, type FieldProps } from './field.js';
import { matching } from './format.js';

const SHOWN = 50;

const reveal = (option: HTMLElement | null) => void option?.scrollIntoView({ block: 'nearest' });

interface Props<T> extends FieldProps {
  records: readonly T[] | undefined;
  /** The name of the record that is chosen now. */
  chosen?: string | undefined;
  placeholder: string;
  detail(record: T): string;
  onPick(record: T): void;
}

/** A combobox that finds a record by a part of its name. */
export function Picker<T extends { id: number; name: string }>(props: Props<T>) {
  const { records = [], chosen = '', placeholder, detail, onPick, ...field } = props;
  // Undefined while the list is closed.
  const [search, setSearch] = useState<{ text: string; active: number }>();
  const matches = matching(search?.text ?? '');
  const found = search ? records.filter(({ name }) => matches(name)).slice(0, SHOWN) : [];

  function pick(record: T | undefined) {
    if (record) onPick(record);
    setSearch(undefined);
  }

  function onKeyDown(event: KeyboardEvent) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step)
      setSearch({
        text: search?.text ?? '',
        active: search ? (search.active + step + found.length) % found.length || 0 : 0,
      });
    else if (search && event.key === 'Enter') pick(found[search.active]);
    else if (search && event.key === 'Escape') pick(undefined);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  return (
    <Field {...field}>
      {(control) => (
        <div className="picker">
          <input
            {...control}
            role="combobox"
            autoComplete="off"
            aria-autocomplete="list"
            aria-expanded={found.length > 0}
            aria-controls={`${control.id}-list`}
            aria-activedescendant={search && found.length > 0 ? `${control.id}-${search.active}` : undefined}
            placeholder={chosen || placeholder}
            value={search?.text ?? chosen}
            onChange={({ target }) => setSearch({ text: target.value, active: 0 })}
            onClick={() => setSearch(search ?? { text: '', active: 0 })}
            onBlur={() => setSearch(undefined)}
            onKeyDown={onKeyDown}
          />
          <div
            id={`${control.id}-list`}
            role="listbox"
            aria-label="Matches"
            className="popup"
            hidden={found.length === 0}
            tabIndex={-1}
            // The input keeps the focus.
            onMouseDown={(event) => event.preventDefault()}
          >
            {found.map((record, at) => (
              <div
                key={record.id}
                id={`${control.id}-${at}`}
                role="option"
                tabIndex={-1}
                aria-selected={at === search?.active}
                ref={at === search?.active ? reveal : undefined}
                onMouseDown={() => pick(record)}
              >
                {record.name} <small>{detail(record)}</small>
              </div>
            ))}
          </div>
          <div role="status">{search && found.length === 0 && <p className="popup">Nothing matches</p>}</div>
        </div>
      )}
    </Field>
  );
}
