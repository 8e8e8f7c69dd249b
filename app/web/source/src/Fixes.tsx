import { useMayWrite } from "./access";
import type { Cure, Fix } from "./types";

/** Lists fixes or cures. Each one that has a change gets a button that tries it as a what-if. */
export const Fixes = ({
  fixes = [],
  disabled,
  onTry,
}: {
  fixes?: Cure[];
  disabled: boolean;
  onTry(fix: Fix): void;
}) => {
  const mayWrite = useMayWrite();
  return (
    fixes.length > 0 && (
      <ul class="fixes">
        {fixes.map(({ description, change }) => (
          <li key={description}>
            {change && mayWrite && (
              <button
                type="button"
                class="small"
                disabled={disabled}
                aria-label={`Try: ${description}`}
                onClick={() => onTry({ description, change })}
              >
                Try
              </button>
            )}
            {description}
          </li>
        ))}
      </ul>
    )
  );
};
