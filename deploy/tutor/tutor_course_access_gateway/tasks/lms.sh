# Only a staff account sees every course and may look users up. Nobody can sign in as it.
./manage.py lms manage_user course_access_gateway course_access_gateway@openedx --staff --unusable-password
./manage.py lms create_dot_application \
  --grant-type client-credentials \
  --client-id course-access-gateway-directory \
  --client-secret={{ COURSE_ACCESS_GATEWAY_DIRECTORY_CLIENT_SECRET|course_access_gateway_shell }} \
  --scopes user_id \
  --update course-access-gateway-directory course_access_gateway
./manage.py lms create_dot_application \
  --grant-type authorization-code \
  --redirect-uris "{{ 'https' if ENABLE_HTTPS else 'http' }}://{{ COURSE_ACCESS_GATEWAY_HOST }}/console/oauth/callback" \
  --client-id course-access-gateway-console \
  --client-secret={{ COURSE_ACCESS_GATEWAY_CONSOLE_CLIENT_SECRET|course_access_gateway_shell }} \
  --skip-authorization \
  --update course-access-gateway-console course_access_gateway
