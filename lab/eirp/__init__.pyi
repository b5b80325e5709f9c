from .reporting import work_sheet as work_sheet
