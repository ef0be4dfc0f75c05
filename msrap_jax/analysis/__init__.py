"""Why a design is weak and what would help it, through the kernel's gradients."""
