/// <reference types="vite/client" />
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { Boundary, Failure } from './ui/failure.js';

const root = createRoot(document.getElementById('desk') ?? document.body);

// Loaded apart, because importing the desk opens the cache, which fails where storage is blocked.
import('./desk.js').then(
  ({ Desk }) =>
    root.render(
      <StrictMode>
        <Boundary>
          <Desk />
        </Boundary>
      </StrictMode>,
    ),
  (error) => root.render(<Failure error={error} />),
);

if (import.meta.env.PROD) navigator.serviceWorker?.register('/service-worker.js').catch(console.warn);
