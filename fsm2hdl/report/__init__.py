"""What people see: tables, explanations, diagrams and the HTML page."""
