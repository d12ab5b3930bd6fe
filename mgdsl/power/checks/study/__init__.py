"""The AC check and the survival check of a study, which read only its data and its plan."""
