{%- set account = "'" ~ COURSE_ACCESS_GATEWAY_MYSQL_USERNAME|string|replace("'", "''") ~ "'@'%'" -%}
{%- set password = "'" ~ COURSE_ACCESS_GATEWAY_MYSQL_PASSWORD|string|replace("'", "''") ~ "'" -%}
# A read-only account, limited to the columns that the directory needs: it cannot read password hashes.
mysql --user={{ MYSQL_ROOT_USERNAME|course_access_gateway_shell }} --password={{ MYSQL_ROOT_PASSWORD|course_access_gateway_shell }} \
  --host={{ MYSQL_HOST }} --port={{ MYSQL_PORT }} --database={{ OPENEDX_MYSQL_DATABASE }} <<'SQL'
SET SESSION sql_mode = 'NO_BACKSLASH_ESCAPES';
CREATE USER IF NOT EXISTS {{ account }} IDENTIFIED BY {{ password }};
ALTER USER {{ account }} IDENTIFIED BY {{ password }};
GRANT SELECT (id, username, email, is_active, is_staff, is_superuser) ON auth_user TO {{ account }};
GRANT SELECT (user_id, name) ON auth_userprofile TO {{ account }};
GRANT SELECT (user_id, name, value) ON student_userattribute TO {{ account }};
GRANT SELECT (id, display_name) ON course_overviews_courseoverview TO {{ account }};
SQL
