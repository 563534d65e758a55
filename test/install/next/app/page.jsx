'use client';
import { polyfit } from 'orthant';

/** A client component is built twice: for the browser, and to be rendered on the server. */
export default function Page() {
  return <output>{polyfit([0, 1, 2], [1, 3, 5], 1).predict(20).toFixed(3)}</output>;
}
