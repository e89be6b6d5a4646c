paths:
  /course-access-groups/{id}/progress/:
    parameters: &progressPath
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
      - {name: course, in: query, description: Only this course's rows., schema: {type: string}}
      - {name: status, in: query, description: Only rows with this status., schema: {$ref: "#/components/schemas/ProgressStatus"}}
      - {name: refresh, in: query, description: Read everything from the LMS again. Leave it out while you poll., schema: {type: boolean}}
    get:
      operationId: getGroupProgress
      tags: [groups]
      summary: List each present member's result in each of the group's courses
      description: >-
        Results that are missing, or older than 15 minutes and a minute for each thousand rows, are read from the LMS
        in the background. The request waits up to five seconds for a course that has never been read. Ask again until
        `reading` is false. It answers 400 if the directory has no OAuth client.
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: A page of rows, by course name and username, and the sums of all rows.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - required: [reading, read_at, courses]
                    properties:
                      results: {type: array, items: {$ref: "#/components/schemas/MemberProgress"}}
                      reading: {type: boolean, description: Some course is still being read.}
                      read_at: {type: string, format: date-time, nullable: true, description: When the oldest result was read.}
                      courses: {type: array, items: {$ref: "#/components/schemas/CourseProgress"}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /course-access-groups/{id}/progress/export/:
    parameters: *progressPath
    get:
      operationId: exportGroupProgress
      tags: [groups]
      summary: The same rows as CSV
      responses:
        "200":
          description: A cell is empty where nothing is known, and the column `note` says why.
          content:
            text/csv:
              schema: {type: string}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  schemas:
    ProgressStatus:
      type: string
      enum: [not_started, started, passed, unknown]
      description: >-
        `started` has a grade above zero. `not_started` has none, enrolled or not.
        `unknown` has not been read, or the LMS could not give the grade.
    MemberProgress:
      type: object
      additionalProperties: false
      required: [user, course, enrolled_at, percent, passed, status]
      properties:
        user: {$ref: "#/components/schemas/UserRef"}
        course: {$ref: "#/components/schemas/CourseRef"}
        enrolled_at: {type: string, format: date-time, nullable: true, description: "Null if not enrolled, unenrolled, or not read."}
        percent: {type: number, nullable: true, description: "The grade as the LMS gives it, from 0 to 1. Null if there is none."}
        passed: {type: boolean, nullable: true, description: Null if the status is `unknown`.}
        status: {$ref: "#/components/schemas/ProgressStatus"}
    CourseProgress:
      type: object
      additionalProperties: false
      required: [course, not_started, started, passed, unknown, reading, read_at]
      properties:
        course: {$ref: "#/components/schemas/CourseRef"}
        not_started: {type: integer, format: int64}
        started: {type: integer, format: int64}
        passed: {type: integer, format: int64}
        unknown: {type: integer, format: int64}
        reading: {type: boolean}
        read_at: {type: string, format: date-time, nullable: true}
        error: {type: string, description: Why the last read failed. Earlier results are kept. Absent if it did not fail.}
