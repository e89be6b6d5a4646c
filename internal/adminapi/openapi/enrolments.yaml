paths:
  /auto-enrollments/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listAutoEnrollments
      tags: [links]
      summary: List the automatic enrolments of present members
      parameters:
        - {name: group, in: query, schema: {type: integer, format: int64}}
        - {name: user, in: query, schema: {type: integer, format: int64}}
        - {name: course, in: query, schema: {type: string}}
        - {name: state, in: query, schema: {$ref: "#/components/schemas/EnrollmentState"}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: A page of enrolments, by course and user.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {results: {type: array, items: {$ref: "#/components/schemas/AutoEnrollment"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /auto-enrollments/retry/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    post:
      operationId: retryAutoEnrollments
      tags: [links]
      summary: Try failed enrolments again
      requestBody:
        content:
          application/json: &retry
            schema:
              type: object
              description: Each field narrows the failures. With none, all of the organization's are tried again.
              properties:
                group: {type: integer, format: int64}
                user: {type: integer, format: int64}
                course: {type: string}
          application/x-www-form-urlencoded: *retry
          multipart/form-data: *retry
      responses:
        "200":
          description: They are back in the queue.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [retried]
                properties:
                  retried: {type: integer, format: int64}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  schemas:
    AutoEnroll:
      type: boolean
      description: >-
        Enrol the group's present and future members, each once. It needs the directory's OAuth client, and the
        gateway never unenrols. Absent from an answer when false.
    EnrollmentMode:
      type: string
      maxLength: 100
      description: The mode to enrol in, such as `verified`. Staff only. Empty, or absent from an answer, is the course's free mode.
    ForceEnrollment:
      type: boolean
      description: Enrol even if the course is by invitation only, or outside its enrolment dates. Staff only. Absent from an answer when false.
    EnrollmentState:
      type: string
      enum: [waiting, failed, enrolled, left]
      description: >-
        `enrolled` was done by the gateway or found done, and stays so if the learner leaves later.
        `left` had left the course before their turn came. Neither is sent again.
    AutoEnrollment:
      type: object
      additionalProperties: false
      required: [user, course, state, reason]
      properties:
        user: {$ref: "#/components/schemas/UserRef"}
        course: {$ref: "#/components/schemas/CourseRef"}
        state: {$ref: "#/components/schemas/EnrollmentState"}
        reason: {type: string, description: "Why the last try failed, in the LMS's words if it gave any. Else empty."}
